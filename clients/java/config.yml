generatorName: java
library: native
invokerPackage: throughzero
apiPackage: throughzero.api
modelPackage: throughzero.model
additionalProperties:
  # A code that the client does not know is read as UNKNOWN_DEFAULT_OPEN_API, and does not throw.
  enumUnknownDefaultCase: true
  openApiNullable: false
  useOneOfDiscriminatorLookup: true
