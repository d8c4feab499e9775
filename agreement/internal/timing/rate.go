package timing

import "time"

// A Rate allows one unit each Period, and Burst units at once.
type Rate struct {
	Period time.Duration
	Burst  int
}

// A Bucket meters use at a rate. Its value is when it is full again, so the
// zero bucket is full.
type Bucket Instant

// Take uses up units, and reports whether there were so many.
func (b *Bucket) Take(now Instant, r Rate, units int) bool {
	full := max(Instant(*b), now).Add(r.Period * time.Duration(units))
	if full > now.Add(r.Period*time.Duration(r.Burst)) {
		return false
	}
	*b = Bucket(full)
	return true
}

// Refund gives one unit back.
func (b *Bucket) Refund(r Rate) { *b -= Bucket(r.Period) }
