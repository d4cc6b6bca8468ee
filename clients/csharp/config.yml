generatorName: csharp
# The default library, generichost, gives List<double> where a row may be null.
library: httpclient
packageName: Throughzero
additionalProperties:
  useOneOfDiscriminatorLookup: true
