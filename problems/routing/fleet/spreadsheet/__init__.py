"""Tables of stops and distance matrices, as spreadsheets save them."""
