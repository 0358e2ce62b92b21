"""The three parties as processes of their own, joined by an MQTT broker."""
