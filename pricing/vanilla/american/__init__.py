"""American exercise on a forward, under Bachelier and Black."""
