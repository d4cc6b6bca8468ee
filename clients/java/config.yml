generatorName: java
library: native
invokerPackage: throughzero
apiPackage: throughzero.api
modelPackage: throughzero.model
additionalProperties:
  openApiNullable: false
  useOneOfDiscriminatorLookup: true
