// A sender that tries up to MAX times. With `backoff` it waits before a retry, which halves the loss.
dtmc

const double loss;
const int MAX;
const bool backoff;
const int K;

formula risk = backoff & n>0 ? loss/2 : loss;

module sender
  n : [0..MAX];
  sent : bool;

  [try] !sent & n<MAX -> risk : (n'=n+1) + 1-risk : (sent'=true);
  [] sent | n=MAX -> true;
endmodule

rewards "time"
  [try] true : backoff & n>0 ? 3 : 1;
endrewards
