"""`catalogue` lists the figures. The rest draws them, and is loaded only if they are wanted."""
