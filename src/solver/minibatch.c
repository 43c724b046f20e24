#include "sirtr.h"
static stop_reason start(sirtr_state *s) { (void)s; return STOP_BAD_START; }
const step_model minibatch_model = {start, 0, 0, 0};
