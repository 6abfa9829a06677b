"""The frames of the packet link: their layouts, their turbo code, and the modulator."""
