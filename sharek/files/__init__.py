"""Files as people save them, in; JSON, GeoJSON and CSV, out."""
