"""OpenStreetMap: import its ways, and export what JOSM needs to add ours."""
