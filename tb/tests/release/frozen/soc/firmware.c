/* Scan the panel and report its bad LEDs. `ledsink verilog` writes ledsink.h. */
#include "ledsink.h"

/* Returns the verdict, a LEDSINK_STATE_* value. */
uint32_t scan(volatile uint32_t *base, void (*report)(uint32_t index, uint32_t state))
{
    base[LEDSINK_CONTROL] = LEDSINK_CONTROL_SCAN_MASK;
    while (base[LEDSINK_STATUS] & LEDSINK_STATUS_SCANNING_MASK) {
    }
    base[LEDSINK_HOLD] = 1;
    uint32_t status = base[LEDSINK_STATUS];
    for (uint32_t index = 0; index < LEDSINK_LEDS; index++) {
        uint32_t state = ledsink_led_state(base, index);
        if (ledsink_led_testable(index) && state != LEDSINK_LED_CLEAR)
            report(index, state);
    }
    base[LEDSINK_HOLD] = 0;
    return (status & LEDSINK_STATUS_STATE_MASK) >> LEDSINK_STATUS_STATE_SHIFT;
}
