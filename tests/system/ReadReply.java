// Parses the price reply in its argument as the generated client would, and prints what it holds.
import throughzero.ApiClient;
import throughzero.model.PriceReply;

public class ReadReply {
    public static void main(String[] arguments) throws Exception {
        var reply = new ApiClient().getObjectMapper().readValue(arguments[0], PriceReply.class);
        System.out.println(reply.getPrice());
        for (var error : reply.getErrors()) {
            System.out.println(error.getCode().name());
        }
    }
}
