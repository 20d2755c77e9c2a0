"""Serial boards: one pure decoder for each wire format, under one reader."""
