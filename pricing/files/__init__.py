"""All that people bring: tables of quotes and positions, and saved documents."""
