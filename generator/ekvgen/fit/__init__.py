"""From measured currents to a card."""
