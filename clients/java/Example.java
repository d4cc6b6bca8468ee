// Calls Throughzero through the generated client: java Example http://127.0.0.1:8000
import java.util.List;
import throughzero.ApiClient;
import throughzero.ApiException;
import throughzero.api.*;
import throughzero.model.*;

public class Example {
    static final List<Double> FORWARD = List.of(-37.63);
    static final List<Double> STRIKE = List.of(-50.0, -37.5, -25.0, 0.0);
    static final List<Double> EXPIRY = List.of(0.06);
    static final List<OptionType> PUT = List.of(OptionType.PUT);

    static PriceRequest puts(Model model, double vol) {
        return new PriceRequest()
                .model(model).vol(List.of(vol))
                .forward(FORWARD).strike(STRIKE).expiry(EXPIRY).optionType(PUT);
    }

    public static void main(String[] arguments) throws Exception {
        var client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        var pricing = new PricingApi(client);
        var normal = new Model(new BachelierModel().name(BachelierModel.NameEnum.BACHELIER));

        List<Double> price = pricing.price(puts(normal, 66)).getPrice();
        System.out.println("price " + price.get(0));

        var vols = pricing.impliedVol(new ImpliedVolRequest()
                .model(normal).price(price)
                .forward(FORWARD).strike(STRIKE).expiry(EXPIRY).optionType(PUT));
        System.out.println("vol " + vols.getVol().get(0));

        var risk = new RiskApi(client).riskArrays(new RiskArraysRequest()
                .model(normal).vol(List.of(66.0))
                .scan(new Scan().priceRange(List.of(12.0)).volRange(List.of(15.0)))
                .forward(FORWARD).strike(STRIKE).expiry(EXPIRY).optionType(PUT));
        System.out.println("scenarios " + risk.getLoss().get(0).size());

        var toFit = new NsvhModelToFit().name(NsvhModelToFit.NameEnum.NSVH).rho(0.0);
        var fit = new CalibrationApi(client).calibrateSmile(new SmileRequest()
                .model(new ModelToFit(toFit)).price(price)
                .forward(FORWARD).strike(STRIKE).expiry(EXPIRY).optionType(PUT));
        if (fit.getModel().getNsvhModel().getNu() < 0.1) System.out.println("fitted " + fit.getVol());

        // A row with no answer is null, and `errors` says why.
        var black = new Model(new BlackModel().name(BlackModel.NameEnum.BLACK));
        var unpriced = pricing.price(puts(black, 1));
        if (unpriced.getPrice().get(0) == null) {
            System.out.println("row_error " + unpriced.getErrors().get(0).getCode());
        }

        // A request that is wrong gets a problem document.
        try {
            pricing.price(puts(normal, -1));
        } catch (ApiException refusal) {
            var problem = client.getObjectMapper().readValue(refusal.getResponseBody(), Problem.class);
            System.out.println("problem " + problem.getFaults().get(0).getField());
        }
    }
}
