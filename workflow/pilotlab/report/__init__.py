"""The page. Its template, style sheet and captions are in the top-level folder `report`."""
