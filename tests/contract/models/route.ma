ma

module route
  s : [0..3];
  [slow] s=0 -> (s'=1);
  [fast] s=0 -> (s'=2);
  <> s=1 -> 1 : (s'=3);
  <> s>1 -> 2 : (s'=3);
endmodule
