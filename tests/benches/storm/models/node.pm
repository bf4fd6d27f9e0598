// A sensor node sends N packets over a channel that fades, on a battery of B units.
dtmc

const int B;
const int N;
const double fade;  // a good channel turns bad
const double clear; // a bad one turns good
const double loss;  // a good one loses a packet
const double drain; // sending uses up a unit

module channel
  bad : bool;
  [send] !bad -> fade : (bad'=true) + 1-fade : true;
  [send] bad -> clear : (bad'=false) + 1-clear : true;
endmodule

module battery
  b : [0..B] init B;
  [send] b>0 -> drain : (b'=b-1) + 1-drain : true;
endmodule

module counter
  n : [0..N];
  [send] n<N & !bad -> 1-loss : (n'=n+1) + loss : true;
  [send] n<N & bad -> 0.3 : (n'=n+1) + 0.7 : true;
  [] n=N | b=0 -> true;
endmodule

label "flat" = b=0 & n<N;
