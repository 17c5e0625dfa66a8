from clearwell.detectors.registry import make_detector
from clearwell.evaluation.outburst.wells import simulate_well
from tests.detectors.conformance import Conformance


class WellCase:
    def case(self):
        return make_detector(self.name), simulate_well(1).block, ()


class TestOutburst(WellCase, Conformance):
    name = "outburst"


class TestEnergy(WellCase, Conformance):
    name = "outburst_energy"


class TestSvm(WellCase, Conformance):
    name = "outburst_svm"


class TestMve(WellCase, Conformance):
    name = "outburst_mve"
