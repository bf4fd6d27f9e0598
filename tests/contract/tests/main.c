/* What a program in C may rely on. */
#include <assert.h>
#include <math.h>

#include "link.h"

int main(void) {
    link_params low = { .loss = 0.0625, .type_ = 1 }, high = { .loss = 0.125, .type_ = 1 };
    link_params invalid = { .loss = 2, .type_ = 1 };
    assert(link_reliable_value(&high) == 0.0625 && link_reliable_holds(&high));
    assert(link_reliable_check(&high) == LINK_HOLDS);
    assert(link_reliable_check(&invalid) == LINK_INVALID);
    assert(link_reliable_check(NULL) == LINK_NULL && isnan(link_reliable_value(NULL)));

    double bounds[2];
    assert(link_reliable_bounds(&low, &high, bounds) == LINK_OK);
    assert(bounds[0] <= 0.03125 && 0.0625 <= bounds[1] && bounds[1] < 0.0626);

    link_given given = { .type_ = 1 };
    link_monitor monitor;
    assert(link_monitor_new(&given, &monitor) == LINK_OK);
    for (int count = 0; count < 500; count++) {
        assert(link_monitor_observe(&monitor, LINK_EVENT_NOT_LOSS) == LINK_OK);
    }
    assert(link_reliable_judge(&monitor) == LINK_HOLDS);
    return 0;
}
