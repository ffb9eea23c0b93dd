"""Background work that must finish, or else be shown to a person: daily jobs and long tasks."""
