"""What sets each id apart. It opens the id's page, so a new id needs a line here."""

_RESULTS = "../results-beyond.md"
OPENINGS = {
    "Sweden1": "**The paper's main trip, and the place to start.** Many routes are nearly as good "
    "as the best, so exploring has much to find.",
    "Sweden2": "**The longest of the paper's trips.** It runs on Sweden1's network, but into the "
    "north, where stations are few.",
    "Norway": "**The paper's trip with the most fast stations.** We have "
    "[compared it with real chargers](../results.md#modelled-against-real-stations).",
    "Finland": "**The paper's smallest network.** Four stations in five give only 22 kW, so "
    "charging takes most of the trip.",
    "Toy": "**Small enough to check by hand.** Use it for tests and first tries, not for claims.",
    "Custom": "**It drives a scenario that you give it:** one that is "
    "[built from your data](../own-data.md), or [generated](../scenarios.md#generated-maps).",
    "Sweden1Partial": "**The agent also chooses [how far to charge]"
    "(../trips.md#choose-how-far-to-charge),** among eight levels. See "
    f"[what that saves]({_RESULTS}#charge-levels).",
    "Sweden1Curve": "**The battery [charges more slowly as it fills]"
    "(../trips.md#give-the-battery-a-charging-curve),** so it pays to leave early. There are eight "
    "levels.",
    "Sweden1Drift": "**[Stations change](../worlds.md#stations-that-change) between trips,** each "
    "about once in 200. An agent must forget, and look again.",
    "Sweden1Busy": "**Queues come from [plugs and holiday traffic](../worlds.md#busy-stations),** "
    "and so depend on the hour. Most stops find a free plug.",
    "SwedenAny": "**Each trip is [another journey](../trips.md#drive-many-journeys)** between "
    "twelve cities, in one lasting world. What is learned on one serves on others.",
    "Sweden1Regional": "**[Neighbouring stations are alike]"
    "(../worlds.md#neighbours-that-are-alike),** so one stop tells of many.",
    "Sweden1Worse": "**Queues are three times as long as [the prior](../worlds.md#a-wrong-prior) "
    "says.** An agent that trusts it keeps trying stations that disappoint.",
    "Sweden1Better": "**Queues are a quarter as long as [the prior](../worlds.md#a-wrong-prior) "
    "says.** An agent that trusts it keeps to its first route.",
    "USAny": "**A real car on real charging sites:** a Tesla Model Y between large US cities, on a "
    f"holiday. The sites are those of about 2018. See [what agents lose]({_RESULTS}#real-cars).",
    "Sweden1Winter": "**A [real car](../trips.md#drive-a-real-vehicle) in the cold:** a VW ID.4 at "
    "−10 °C, on a holiday, with a reserve and ten charge levels. See "
    f"[what agents lose]({_RESULTS}#real-cars).",
    "USAnyOutages": "**USAny with [stations that fail](../worlds.md#stations-that-fail).** Sites "
    "are far apart, so a failure can strand the car. See "
    f"[what agents lose]({_RESULTS}#outages).",
    "Sweden1Outages": "**Sweden1Winter with [stations that fail](../worlds.md#stations-that-fail)"
    ".** Another is nearly always close by. See "
    f"[what agents lose]({_RESULTS}#outages).",
    "Sweden1Fleet": "**100 vehicles share one trip's plugs** within two hours. If all take the "
    f"best route, they queue behind each other. See [what agents lose]({_RESULTS}#fleets).",
    "SwedenAnyFleet": "**1,000 vehicles cross each other's paths** between twelve cities, through "
    f"a whole day. See [what agents lose]({_RESULTS}#fleets).",
    "ToyFleet": "**The smallest fleet:** six vehicles on Toy, for tests and for first tries.",
}
