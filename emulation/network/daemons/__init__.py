"""What runs at a site: Open vSwitch, the control network's routing, and perhaps a controller."""
