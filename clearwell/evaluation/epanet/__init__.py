"""A test bed of whole distribution networks, in which EPANET moves the water."""
