"""The learning switch on table 1. `ryu.app.rest_qos` chooses each packet's queue on table 0."""

import learning_switch


class QosSwitch(learning_switch.LearningSwitch):
    TABLE = 1
