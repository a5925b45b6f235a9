// The meshes of the tests; `make-meshes` writes them.
SetFactory("OpenCASCADE");
DefineConstant[ shape = 1 ];
If (shape == 1)  // the unit interval
  Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2};
  Physical Point("left") = {1}; Physical Point("right") = {2}; Physical Curve("inside") = {1};
  MeshSize{1} = 0.15; MeshSize{2} = 0.3;
ElseIf (shape == 2)  // the unit square
  Rectangle(1) = {0, 0, 0, 1, 1};
  Physical Curve("bottom") = {1}; Physical Curve("right") = {2};
  Physical Curve("top") = {3}; Physical Curve("left") = {4}; Physical Surface("inside") = {1};
  MeshSize{:} = 0.35;
ElseIf (shape == 3)  // the unit cube
  Box(1) = {0, 0, 0, 1, 1, 1};
  Physical Surface("left") = {1}; Physical Surface("right") = {2}; Physical Surface("bottom") = {3};
  Physical Surface("top") = {4}; Physical Surface("back") = {5}; Physical Surface("front") = {6};
  Physical Volume("inside") = {1};
  MeshSize{:} = 0.7;
ElseIf (shape == 4)  // a ring with the radii 1 and 2, whose hole is in no group
  Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1};
  BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
  outer() = Curve{:};
  outer() -= Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1};
  Physical Curve("outer rim") = {outer()}; Physical Surface("inside") = {3};
  Physical Surface("inside again") = {3};
  MeshSize{:} = 0.6;
Else  // the unit ball
  Sphere(1) = {0, 0, 0, 1};
  Physical Surface(7) = {1}; Physical Volume("inside") = {1};
  MeshSize{:} = 0.42;
EndIf
