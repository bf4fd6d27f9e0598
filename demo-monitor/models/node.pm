// A battery-powered node sends one reading over a lossy radio link.
dtmc

// What the link does. The monitor learns these.
const double busy;         // the channel is taken, so the attempt is wasted
const double loss;         // a frame at normal power gets no acknowledgement
const double boosted_loss; // the same at full power

// What the node does. It sets this.
const int normal_tries; // how many of its attempts are at normal power

const int TRIES = 4;
const int DECIDE = 0; const int LISTEN = 1; const int SEND = 2;
const int BOOST_LISTEN = 3; const int BOOST_SEND = 4; const int SENT = 5; const int DROPPED = 6;

module node
  s : [DECIDE..DROPPED] init DECIDE;
  n : [0..TRIES] init 0; // failed attempts

  [] s=DECIDE & n<TRIES -> (s'=n<normal_tries ? LISTEN : BOOST_LISTEN);
  [] s=DECIDE & n=TRIES -> (s'=DROPPED);

  [listen] s=LISTEN -> 1-busy : (s'=SEND) + busy : (s'=DECIDE) & (n'=n+1);
  [send]   s=SEND -> 1-loss : (s'=SENT) + loss : (s'=DECIDE) & (n'=n+1);

  [listen] s=BOOST_LISTEN -> 1-busy : (s'=BOOST_SEND) + busy : (s'=DECIDE) & (n'=n+1);
  [boost]  s=BOOST_SEND -> 1-boosted_loss : (s'=SENT) + boosted_loss : (s'=DECIDE) & (n'=n+1);

  [] s>=SENT -> true;
endmodule

label "dropped" = s=DROPPED;
label "done" = s>=SENT;

// In millijoules.
rewards "energy"
  [listen] true : 0.1;
  [send] true : 0.9;
  [boost] true : 4.9;
endrewards
