"""A sample supplier, built through the real code. All of its data is made up."""
