// A pen rack for pib's fist, and the sleeve in which each pen stands. See docs/pen-rack.md.
//
// The pen is fixed in a core, which slides in the sleeve against a rubber band. The sleeve is round,
// so that the hand may come from any side. The numbers must agree with pib_core/pen_rack.py.
//
// Millimetres. A profile lists radii and heights, which count from the pen's tip at rest.

part = "sleeve"; // [sleeve, core, gauge, rack]
// Between core and sleeve, on the diameter. The core must drop through by its own weight
play = 0.5; // [0.2:0.1:0.8]

/* [Hidden] */
$fn = 48;
radius = 18;
top = 119;
palm_edge = 58.6; // at the little finger
ring_finger = 105; // its edge towards the thumb
collar = 4;
waist = 3;
nose = 14;
stop = 30; // on which the core rests
pen_room = 6; // the core's inner radius
core_radius = 7.2;
bore = core_radius + play / 2;
band = [10.2, 44]; // the radius of its channels, and the height of its knots

pitch = 120;
depth = 50;
height = 34;
tip_height = 3;
plate = 5;
funnel = 3;

// At 15 degrees the nose stands upright in its socket, and does not wedge.
function taper(h) = pen_room + 1.2 + (h - nose) * tan(15);
// The core's seat, a cone that centres it.
function seat(end) = [
    [bore, end], [bore, stop + bore - pen_room - 0.2], [pen_room + 0.2, stop]
];

module turned(profile) {
    rotate_extrude() polygon(profile);
}

// The palm's edge meets the collar and the ring finger the waist's upper cone. The two push
// against each other along the pen.
module sleeve() {
    difference() {
        turned(concat([
            [pen_room + 0.2, nose], [taper(nose), nose], [taper(38), 38],
            [radius, 38 + radius - taper(38)], [radius, palm_edge - 2 * collar - 1],
            [radius + collar, palm_edge - collar - 1], [radius + collar, palm_edge - collar],
            [radius, palm_edge], [radius, 78], [radius - waist, 78 + waist],
            [radius - waist, ring_finger - waist / 2], [radius, ring_finger + waist / 2],
            [radius, top]
        ], seat(top)));
        for (side = [0, 180]) rotate(side) translate([band[0], 0, band[1]]) {
            cylinder(d = 2.8, h = top, $fn = 12);
            translate([-1.8, 0, 0]) rotate([0, 90, 0]) cylinder(r = 3.4, h = radius, $fn = 4);
        }
    }
}

module core() {
    turned([
        [pen_room, stop], [pen_room + 0.2, stop],
        [core_radius, stop + core_radius - pen_room - 0.2], [core_radius, top], [pen_room, top]
    ]);
}

// The core stands in it as in a sleeve, and the floor is where the tip belongs.
module gauge() {
    turned(concat(
        [[0, -2], [14, -2], [14, 0], [10, 4], [10, stop + 12]], seat(stop + 12),
        [[pen_room + 0.2, 0], [0, 0]]
    ));
}

module dovetail(gap = 0) {
    offset(delta = gap) polygon([[-6, -1], [6, -1], [9, 6], [-9, 6]]);
}

// One slot. The socket is open below, so that the nib touches nothing.
module rack() {
    rim = height - tip_height;
    difference() {
        union() {
            linear_extrude(plate) difference() {
                union() {
                    square([depth, pitch], center = true);
                    translate([0, pitch / 2]) dovetail();
                }
                translate([0, -pitch / 2]) dovetail(0.15);
                for (y = [-36, 36]) translate([0, y]) circle(d = 4.5, $fn = 16);
            }
            translate([0, 0, 1]) cylinder(r1 = 21, r2 = 16, h = height - 1);
        }
        translate([0, 0, tip_height]) turned([
            [0, -tip_height - 1], [taper(nose - 2), -tip_height - 1], [taper(nose - 2), nose - 2],
            [taper(rim - funnel), rim - funnel], [taper(rim - funnel) + funnel + 1, rim + 1],
            [0, rim + 1]
        ]);
    }
}

// Each as it is printed.
if (part == "sleeve") translate([0, 0, top]) rotate([180, 0, 0]) sleeve();
else if (part == "core") translate([0, 0, top]) rotate([180, 0, 0]) core();
else if (part == "gauge") translate([0, 0, 2]) gauge();
else if (part == "rack") rack();
else assert(false, "part must be sleeve, core, gauge or rack");
