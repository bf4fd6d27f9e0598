// A message fails with the chance loss * (1 - fallback), however often the channel is busy.
dtmc

const double loss;
const double fallback;
const double busy = 0.5;
const double type;

module link
  s : [0..4];
  [] s=0 -> busy : true + 1-busy : (s'=1);
  [] s=1 -> loss : (s'=2) + 1-loss : (s'=3);
  [] s=2 -> fallback : (s'=3) + 1-fallback : (s'=4);
  [] s>2 -> true;
endmodule

label "fail" = s=4;

rewards "energy"
  s=1 : type;
endrewards
