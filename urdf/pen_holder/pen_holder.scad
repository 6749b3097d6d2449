// A sprung pen holder for pib's fist, printed in one piece. See docs/pen-holder.md.
//
// The default tool's axis runs through the curled fingers, so no pen can lie along it. The pen
// slants past the knuckles instead, on a carriage that two leaves guide along that axis. A slide
// loaded so far off its line would rattle or jam; leaves have neither play nor friction.
//
// Millimetres. X and Y are the palm link's y and z. Z is its x, counted from the printer's bed.

hand = "left"; // [left, right]
// Of the barrel, where it lies in the groove
pen_diameter = 10; // [7:0.5:14]
// From stop to stop
travel = 9;
// The leaves' rate goes with its cube
leaf_thickness = 0.5;
// Of a ballpoint's spring, unloaded
spring_length = 25; // [20:30]
spring_diameter = 4.5;

/* [Hidden] */
leaf_length = 64;
leaf_height = 20;
press = 4; // the leaves are straight, and so stiffest sideways, at the depth of drawing
slant = 28; // degrees; takes a 14 mm pen past the ring finger

// The left hand, from urdf/hand.xacro.
back = leaf_height + 4;
tip = [-80, 70 - press, back + 11 + 30]; // the back of the hand is at x = -11
palm_middle = -25.2;
palm_edge = 26.4;
knuckle = [-104.5, -32.7];

fence = back + 7; // stays under the fingers' roots
leaves = [-55, 8]; // as far apart as the right thumb and a leaning sheet allow
root = -70;
bar = root - leaf_length;
tongue = [knuckle.y - 4.5, knuckle.y + 4.5];
jaws = [tongue[0] - press, tongue[1] + travel - press];
cleat_x = -113.5;
protrusion = 70; // from the tip to the groove's near end, which must clear the palm
groove_length = 45;
groove_floor = tip.z - pen_diameter / sqrt(2);

assert(pen_diameter >= 7 && pen_diameter <= 14, "pen_diameter must be 7 to 14");
assert(travel >= 8 && travel <= 9, "travel must be 8 to 9");
assert(spring_length >= 20 && spring_length <= 30, "spring_length must be 20 to 30");
assert(hand == "left" || hand == "right", "hand must be left or right");

module block(x, y, z) {
    translate([min(x), min(y), min(z)])
        cube([max(x) - min(x), max(y) - min(y), max(z) - min(z)]);
}

// X runs up the pen from its tip.
module along_pen() {
    translate([tip.x, tip.y, 0]) rotate(-90 - slant) children();
}

// A post with a tapered slit, in which a cut rubber band jams at any length.
module cleat(y) {
    difference() {
        block([cleat_x - 3.5, cleat_x + 3.5], [y - 2, y + 2], [0, back + 5]);
        translate([cleat_x, y + 3, back - 3]) rotate([90, 0, 0]) linear_extrude(6)
            polygon([[-0.1, 0], [0.1, 0], [0.8, 9], [-0.8, 9]]);
    }
}

// Blind holes in the tongue and the jaw that squeeze the spring by 2 mm at rest.
module spring_bore() {
    radius = spring_diameter / 2 + 0.4;
    translate([bar + 9, tongue[1] - 3, leaf_height - 6]) rotate([-90, 0, 0])
        linear_extrude(spring_length - 2 - press) hull() {
            circle(radius, $fn = 8);
            translate([0, -1.5 * radius]) square(0.01, center = true); // a roof needs no support
        }
}

module base() {
    difference() {
        union() {
            block([root, -34], [-46, 2], [0, back]);
            block([root, root + 8], [leaves[0] - 3, 2], [0, back]);
            // The fence at the little finger's edge, cut back to clear the paper.
            translate([root, 0, 0]) rotate([90, 0, 90]) linear_extrude(8) polygon([
                [0, 0], [leaves[1] + 6, 0], [palm_edge + 3, back - 4], [palm_edge + 3, fence],
                [palm_edge, fence], [palm_edge, back], [0, back]
            ]);
            // The tongue carries the fence at the middle knuckle, a cleat and both stops.
            block([knuckle.x, root], tongue, [0, back]);
            block([knuckle.x - 4, knuckle.x], tongue, [0, fence]);
            block([bar + 3, knuckle.x], tongue, [0, leaf_height]);
            block([cleat_x - 3.5, cleat_x + 3.5], [knuckle.y, 0], [0, 8]);
            cleat(0);
        }
        for (x = [-54, -42]) block([x - 3, x + 3], [-47, 3], [back - 5, back - 2.5]);
        spring_bore();
    }
}

module cradle(z, rim = 0) {
    along_pen() block([protrusion - rim, protrusion + groove_length + rim], [-7 - rim, 7 + rim], z);
}

module carriage() {
    difference() {
        union() {
            block([bar - 7, bar], [leaves[0] - 2, leaves[1] + 2], [0, leaf_height]);
            block([bar, cleat_x], [jaws[0] - 4, jaws[0]], [0, leaf_height]);
            cleat(jaws[0] - 4);
            block([bar, bar + 14], [jaws[1], tongue[1] + spring_length - 7], [0, leaf_height]);
            hull() {
                block([bar - 7, bar], [-40, leaves[1] - 3], [leaf_height - 1, leaf_height]);
                // Without a rim, faces that nearly coincide would leave slivers in the mesh.
                cradle([groove_floor - 6, groove_floor - 4.5], rim = 0.3);
            }
            cradle([groove_floor - 5, groove_floor + 6]);
        }
        along_pen() {
            translate([protrusion - 1, 0, groove_floor]) rotate([45, 0, 0])
                cube([groove_length + 2, 20, 20]);
            for (x = [protrusion + 7, protrusion + groove_length - 7])
                block([x - 2, x + 2], [-12, 12], [groove_floor - 3.8, groove_floor - 1.8]);
        }
        spring_bore();
    }
}

module holder() {
    base();
    carriage();
    for (y = leaves)
        block([bar - 1, root + 1], [y, y] + [-1, 1] * leaf_thickness / 2, [0, leaf_height]);
}

if (hand == "left") holder();
else translate([0, 2 * palm_middle, 0]) mirror([0, 1, 0]) holder();
