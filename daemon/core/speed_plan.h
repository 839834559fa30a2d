/* SPDX-License-Identifier: GPL-2.0-only */
/* How to predict a reservation's jobs, and the speeds for each class of prediction. */
#pragma once

#include <stdint.h>

#include "grace/pace.h"
#include "grace/predict.h"

#define SPEED_PLAN_CLASSES 4

struct speed_plan {
	uint32_t mean_kcycles; /* 0 until known */
	enum predictor predictor;
	struct pattern pattern;
	uint32_t earned_q16;      /* see credit_after() */
	int64_t least_credit_q16; /* below this it is in debt */
	unsigned class_count;     /* 0 while there is no plan */
	struct schedule classes[SPEED_PLAN_CLASSES];
};
