"""Instruments that misbehave on demand. They share no code with the product or its simulator."""
