"""Maps. They are drawn on plain axes from the gazetteer, so they need no tiles and work offline."""
