// A C++ host with a clock of its own: it integrates a room's temperature, and a DEVS thermostat switches the
// heater after a delay. The host never integrates past the simulation's next event.
#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <type_traits>

namespace {

using Model = std::unique_ptr<pdevs_model, decltype(&pdevs_model_destroy)>;
using Sim = std::unique_ptr<pdevs_sim, decltype(&pdevs_sim_destroy)>;

template <class Def> Def make_def() {
    Def def{};
    def.struct_size = sizeof def;
    return def;
}

template <class Value> Value value_of(const pdevs_message &message) {
    Value value;
    std::memcpy(&value, message.data, sizeof value);
    return value;
}

struct Thermostat {
    double remaining = INFINITY; // until the relay moves
    std::int64_t heating = 0;

    void sense(double elapsed, double celsius) {
        if (!std::isfinite(celsius)) throw std::domain_error("the sensor is broken");
        remaining -= elapsed;
        if (std::isinf(remaining) && (heating ? celsius > 21 : celsius < 19)) remaining = 0.25;
    }
};
static_assert(std::is_trivially_copyable_v<Thermostat>, "the kernel copies states as bytes");

Model build_model() {
    const pdevs_port_def inputs[] = {{"celsius", sizeof(double)}}, outputs[] = {{"heating", sizeof(bool)}};
    auto def = make_def<pdevs_atomic_def>();
    def.state_size = sizeof(Thermostat);
    def.inputs = PDEVS_PORTS(inputs);
    def.outputs = PDEVS_PORTS(outputs);
    def.time_advance = [](pdevs_context *, const void *state) {
        return static_cast<const Thermostat *>(state)->remaining;
    };
    def.output = [](pdevs_context *context, const void *state) {
        const bool heating = !static_cast<const Thermostat *>(state)->heating;
        pdevs_emit(context, 0, &heating);
    };
    def.internal = [](pdevs_context *, void *state) {
        auto &self = *static_cast<Thermostat *>(state);
        self = {INFINITY, !self.heating};
    };
    // An exception must not pass through the kernel: turn it into a failed run.
    def.external = [](pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
        try {
            static_cast<Thermostat *>(state)->sense(elapsed, value_of<double>(input.messages[0]));
        } catch (const std::exception &error) {
            pdevs_fail(context, "%s", error.what());
        }
    };

    pdevs_model *model = nullptr;
    pdevs_type type = 0;
    const Thermostat initial;
    pdevs_model_create(nullptr, &model);
    pdevs_define_atomic(model, &def, &type);
    pdevs_add_atomic(model, PDEVS_NONE, "thermostat", type, &initial, nullptr);
    return {model, pdevs_model_destroy};
}

void check(const Sim &sim, pdevs_status status) {
    if (status != PDEVS_OK) throw std::runtime_error(pdevs_sim_error(sim.get()));
}

Sim start(const Model &model) {
    pdevs_sim *made = nullptr;
    const pdevs_status status = pdevs_sim_create(model.get(), nullptr, &made);
    Sim sim(made, pdevs_sim_destroy);
    check(sim, status);
    return sim;
}

void heat_the_room() {
    const Sim sim = start(build_model()); // a simulation keeps its model alive
    double celsius = 20, now = 0, next_reading = 1;
    bool heating = false;
    while (now < 20) {
        const double until = std::min(next_reading, pdevs_sim_next_time(sim.get()));
        celsius += (heating ? 1.0 : -0.5) * (until - now);
        now = until;
        if (now == next_reading) {
            check(sim, pdevs_sim_inject(sim.get(), now, 0, &celsius, sizeof celsius));
            next_reading += 1;
        }
        check(sim, pdevs_sim_run(sim.get(), now, nullptr));
        std::size_t count = 0;
        const pdevs_output *outputs = pdevs_sim_outputs(sim.get(), &count);
        for (std::size_t i = 0; i < count; i++) {
            heating = value_of<bool>(outputs[i].message);
            std::printf("%5.2f: heater %s at %.3f\n", outputs[i].time, heating ? "on" : "off", celsius);
        }
    }
}

} // namespace

int main() {
    try {
        heat_the_room();
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
