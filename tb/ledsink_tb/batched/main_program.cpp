// Runs cocotb on the top level that wrapper.py writes. native.py calls the functions at the end.
// Times are in picoseconds. A toggle of the input `attention` wakes Python within the same instant.

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <deque>
#include <memory>
#include <utility>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_vpi.h"

extern "C" void vlog_startup_routines_bootstrap();

namespace {

constexpr int64_t NEVER = INT64_MAX;
constexpr int64_t CLK = 1, LE = 2, OE_N = 4;
constexpr int SDI_SHIFT = 3;
// Small enough for a batch to stay in the processor's cache.
constexpr size_t BATCH = 1 << 15;

std::unique_ptr<Vtop> top;
int64_t now = 0;
bool wants_python = false;

struct Change {
    int64_t time, levels;
};

struct Clock {
    int64_t next = NEVER, low = 0, high = 0;

    bool drive() {
        if (next > now) return false;
        top->clk = !top->clk;
        next += top->clk ? high : low;
        return true;
    }
} core_clock;

// Levels that Python has scheduled for the link's inputs, and MISO as it was just before each.
struct Player {
    std::deque<Change> due;
    std::vector<uint8_t> miso;

    int64_t next() const { return due.empty() ? NEVER : due.front().time; }

    bool drive() {
        if (next() > now) return false;
        miso.push_back(top->miso);
        top->rx = top->mosi = due.front().levels & 1;
        top->sck = due.front().levels >> 1;
        due.pop_front();
        return true;
    }
} player;

// Samples TX in the middle of each bit, and wakes Python when `delimiter` has come.
struct Receiver {
    int64_t bit_time = 0, next = NEVER;
    int delimiter = 0, bits = 0, word = 0, level = 0;
    std::vector<uint8_t> bytes;

    void observe() {
        if (level && !top->tx && bit_time && next == NEVER) {
            next = now + bit_time / 2;
            bits = word = 0;
        }
        level = top->tx;
    }

    void sample() {
        if (next > now) return;
        word |= level << bits;
        next = ++bits < 10 ? now + bit_time : NEVER;
        if (bits == 10 && (word & 0x201) == 0x200) {
            bytes.push_back(word >> 1 & 0xFF);
            wants_python |= bytes.back() == delimiter;
        }
    }
} receiver;

// Logs the pins, and gives SDO as a plain shift register would. Wherever the chips might do
// anything else, it asks Python, which runs the model up to that change and loads the register.
struct Tap {
    // When to ask, besides at the last three edges of what may be a key.
    enum Asking { ALWAYS = 1, WHEN_LOADING = 2, AT_CONTROLS = 4 };

    // For each change: when, the pins, and the level that SDO then has or is about to take.
    std::vector<int64_t> times, levels, answers;
    // Each change of the SDO pins, if `recording`.
    std::vector<Change> driven;
    std::deque<Change> due;
    std::vector<int64_t> ring;
    size_t far_end = 0;
    int64_t inverted = 0, sdo_inverted = 0, lane_mask = 0, stuck_lanes = 0, stuck_levels = 0;
    int64_t pins = -1, settled = 0, arrived = 0, delay = 0, sdo_clk = 1, asking = ALWAYS;
    unsigned oe_history = 0;  // OE before each edge, the newest lowest.
    bool asked = false, recording = false;

    void observe() {
        const int64_t after = top->tapped_pins ^ inverted, before = pins, moved = after ^ before;
        if (!moved || ring.empty()) return;
        pins = after;
        bool ask = asking & ALWAYS;
        ask |= asking & AT_CONTROLS && (moved & OE_N || (before | after) & LE);
        if (moved & after & CLK && before >= 0) {
            oe_history = oe_history << 1 | (before & OE_N ? 1 : 0);
            ask |= (oe_history & 7) == 0b101 || (oe_history & 15) == 0b1011
                   || (oe_history & 31) == 0b10111;
            ask |= asking & WHEN_LOADING && (oe_history & 3) != 3;
            ring[far_end] = before >> SDI_SHIFT & lane_mask;
            far_end = (far_end ? far_end : ring.size()) - 1;
        }
        if (!ask && moved & CLK && (after & CLK) == sdo_clk) settle(ring[far_end]);
        times.push_back(now);
        levels.push_back(after);
        answers.push_back(settled);
        asked = ask;
        wants_python |= ask || times.size() >= BATCH;
    }

    void settle(int64_t sdo) {
        if (sdo == settled) return;
        settled = sdo;
        due.push_back({std::max(now + delay, (due.empty() ? now : due.back().time) + 1), sdo});
    }

    // Only flip-flops read SDO, so a change needs no instant of its own.
    void drive() {
        for (; !due.empty() && due.front().time <= now; due.pop_front()) put(due.front());
    }

    void put(Change change) {
        arrived = change.levels;
        change.levels = (arrived & ~stuck_lanes) | stuck_levels;
        top->tapped_sdo = change.levels ^ sdo_inverted;
        if (recording) driven.push_back(change);
    }
} tap;

bool drive_inputs() {
    tap.drive();
    const bool ticked = core_clock.drive();
    return player.drive() || ticked;
}

// Whether anyone was waiting for a signal that has changed.
bool tell_of_changes() {
    bool told = false;
    while (VerilatedVpi::callValueCbs()) told = true;
    return told;
}

// An instant in which Python has run, and may have written to inputs or asked for callbacks.
void finish_instant() {
    for (bool again = true; again;) {
        top->eval_step();
        VerilatedVpi::clearEvalNeeded();
        VerilatedVpi::doInertialPuts();
        again = drive_inputs();
        again |= tell_of_changes() || VerilatedVpi::evalNeeded();
        if (again) continue;
        tap.observe();
        receiver.observe();
        if (wants_python) {
            top->attention = !top->attention;
            wants_python = false;
        }
        again = tell_of_changes();
        again |= VerilatedVpi::callCbs(cbReadWriteSynch);
    }
    top->eval_end_step();
    VerilatedVpi::callCbs(cbReadOnlySynch);
}

// Go on to the next instant that concerns Python. False if there will be none.
bool run_ahead() {
    VerilatedContext& context = *top->contextp();
    const int64_t timer = std::min<uint64_t>(VerilatedVpi::cbNextDeadline(), NEVER);
    for (;;) {
        const int64_t next = std::min({timer, core_clock.next, player.next(), receiver.next});
        if (next == NEVER) return false;
        context.time(now = next);
        receiver.sample();
        if (now == timer) {
            tap.drive();
            VerilatedVpi::callTimedCbs();
            return true;
        }
        if (drive_inputs()) {
            if (tell_of_changes()) return true;
            top->eval_step();
            if (tell_of_changes()) return true;
            tap.observe();
            receiver.observe();
        }
        if (wants_python) return true;
    }
}

template <typename Item> int64_t lend(const std::vector<Item>& items, const void** data) {
    *data = items.data();
    return items.size() * sizeof(Item);
}

}  // namespace

// Verilator asks only while its own time is 0. A double would lose picoseconds after 2.5 hours.
double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    Verilated::commandArgs(argc, argv);
    Verilated::fatalOnVpiError(false);
    top = std::make_unique<Vtop>("");
    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    do finish_instant();
    while (!Verilated::gotFinish() && run_ahead());
    top->final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
    top.reset();
}

extern "C" {

void ledsink_start_clock(int64_t low, int64_t high) { core_clock = {now + low, low, high}; }

void ledsink_play(const Change* changes, int64_t count) {
    player.due.assign(changes, changes + count);
    player.miso.clear();
}

void ledsink_receive(int64_t bit_time, int64_t delimiter) {
    receiver.bit_time = bit_time;
    receiver.delimiter = delimiter;
}

void ledsink_invert(int64_t pins, int64_t sdo) {
    tap.inverted = pins;
    tap.sdo_inverted = sdo;
}

// `bits` has the lanes interleaved, from the near end, and the lowest bit of each byte first.
void ledsink_load(const uint8_t* bits, int64_t lanes, int64_t length, int64_t sdo, int64_t delay,
                  int64_t sdo_clk, int64_t asking) {
    tap.ring.assign(length, 0);
    for (int64_t position = 0, n = 0; position < length; ++position)
        for (int64_t lane = 0; lane < lanes; ++lane, ++n)
            tap.ring[position] |= int64_t{bits[n / 8] >> n % 8 & 1} << lane;
    tap.far_end = length - 1;
    tap.lane_mask = (int64_t{1} << lanes) - 1;
    tap.delay = delay;
    tap.sdo_clk = sdo_clk;
    tap.asking = asking;
    tap.settle(sdo);
}

void ledsink_ask_next() { tap.asking |= Tap::ALWAYS; }

// Whether the last change in the log awaits the model's answer.
int64_t ledsink_asked() { return std::exchange(tap.asked, false); }

void ledsink_set_sdo(int64_t sdo) {
    tap.settled = sdo;
    tap.put({now, sdo});
}

void ledsink_stick(int64_t lanes, int64_t levels) {
    tap.stuck_lanes = lanes;
    tap.stuck_levels = levels;
    tap.put({now, tap.arrived});
}

void ledsink_record(int64_t on) {
    tap.recording = on;
    tap.put({now, tap.arrived});
}

// Empties a log, whose bytes stay at `data` until time moves on. Returns their number.
int64_t ledsink_take(int64_t which, const void** data) {
    const auto take = [data](auto& items) {
        const int64_t size = lend(items, data);
        items.clear();
        return size;
    };
    std::vector<int64_t>* const columns[] = {&tap.times, &tap.levels, &tap.answers};
    if (which < 3) return take(*columns[which]);
    return which == 3 ? take(tap.driven) : take(which == 4 ? receiver.bytes : player.miso);
}

// A VCD file's text for `count` changes, each a time, a wire's number and its level. The wires'
// codes count up from '!'. `last_time` is the last one in the file so far.
int64_t ledsink_format_vcd(const int64_t* times, const int64_t* wires, const int64_t* levels,
                           int64_t count, const int64_t* widths, int64_t last_time,
                           const void** data) {
    constexpr size_t LONGEST_LINES = 96;
    static std::vector<char> text;
    text.resize(std::max<size_t>(text.size(), count * LONGEST_LINES));
    char *at = text.data(), *const end = at + text.size();
    for (int64_t n = 0; n < count; ++n) {
        if (times[n] != last_time) {
            *at++ = '#';
            at = std::to_chars(at, end, last_time = times[n]).ptr;
            *at++ = '\n';
        }
        const bool vector = widths[wires[n]] > 1;
        if (vector) *at++ = 'b';
        at = std::to_chars(at, end, levels[n], 2).ptr;
        if (vector) *at++ = ' ';
        *at++ = '!' + wires[n];
        *at++ = '\n';
    }
    *data = text.data();
    return at - text.data();
}

}  // extern "C"
