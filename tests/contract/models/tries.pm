// tries.pm
dtmc
const double loss;
const int MAX;       // the tries for one message
const bool backoff;  // whether it waits before a retry, which halves the loss

formula waits = backoff & n>0;
formula risk = waits ? loss/2 : loss;

module sender
  n : [0..MAX];
  sent : bool;
  [try] !sent & n<MAX -> risk : (n'=n+1) + 1-risk : (sent'=true);
  [] sent | n=MAX -> true;
endmodule

rewards "time"
  [try] true : waits ? 3 : 1;
endrewards
