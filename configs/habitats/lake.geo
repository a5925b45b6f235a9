// A lake with an island, in kilometres. Mesh it with:  gmsh -2 lake.geo
Mesh.ElementOrder = 2;  // curved elements follow the shore
h = 0.5;

// The shore, anticlockwise from the outflow: a wide basin in the west, a bay in the east.
Point(1) = {-3.0, -0.4, 0, h/2};
Point(2) = {-2.6, -1.2, 0, h};
Point(3) = {-1.4, -1.7, 0, h};
Point(4) = { 0.0, -1.3, 0, h};
Point(5) = { 1.0, -0.5, 0, h};
Point(6) = { 2.0, -0.8, 0, h};
Point(7) = { 3.0, -0.5, 0, h};
Point(8) = { 3.2,  0.5, 0, h};
Point(9) = { 2.2,  1.0, 0, h};
Point(10) = { 1.0,  0.5, 0, h};
Point(11) = {-0.1,  1.4, 0, h};
Point(12) = {-1.5,  1.7, 0, h};
Point(13) = {-2.6,  1.1, 0, h};
Point(14) = {-3.0,  0.3, 0, h/2};
Spline(1) = {1:14};
Line(2) = {14, 1};

Point(21) = {-1.5,  0.1, 0, h/2};
Point(22) = {-1.2, -0.3, 0, h/2};
Point(23) = {-0.7, -0.2, 0, h/2};
Point(24) = {-0.6,  0.3, 0, h/2};
Point(25) = {-1.1,  0.5, 0, h/2};
Spline(3) = {21:25, 21};

Curve Loop(1) = {1, 2};
Curve Loop(2) = {3};
Plane Surface(1) = {1, 2};

Physical Curve("shore") = {1};
Physical Curve("outflow") = {2};
Physical Curve("island") = {3};
Physical Surface("water") = {1};
