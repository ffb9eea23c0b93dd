"""The site: settings, commands, the portal, the back office and the API."""
