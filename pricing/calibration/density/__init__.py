"""An arbitrage-free density: Guterding (2023)."""
