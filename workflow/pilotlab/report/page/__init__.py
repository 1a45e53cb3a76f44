"""The page. Its templates and style sheet are in the top-level folder `report`."""
