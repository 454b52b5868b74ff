"""What a panel file says: its schema, the layouts that it describes, and the circuit."""

from ledsink.panel.schema import FORMAT, Panel

__all__ = ["FORMAT", "Panel"]
