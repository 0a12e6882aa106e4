"""A river network: its reaches, the balance of flow along it, and the saved model."""
