"""From quotes to forwards, smiles, surfaces and densities."""
