// job.ma
ma
const double start; const double quick; const double slow;
module job
  s : [0..6];
  <>      s=0 -> start : (s'=1);                       // a delay, with a rate
  [risky] s=1 -> (s'=2);                               // actions take no time
  [sure]  s=1 -> (s'=3);
  <>      s=2 -> quick/2 : (s'=5) + quick/2 : (s'=6);
  <>      s=3 -> slow : (s'=4);
  <>      s=4 -> slow : (s'=5);
  <>      s>4 -> true;
endmodule
