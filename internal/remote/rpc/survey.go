package rpc

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/status"
)

// check has the server of a route examined, one call at a time. Its error is as gRPC gives it.
// The examination outlasts a caller that gives up, or calls with short deadlines might never see its end.
func (r *Router) check(ctx context.Context, to *route) error {
	passed := to.checks.Load()
	select {
	case to.checking <- struct{}{}:
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	result := make(chan error, 1)
	go func() {
		defer func() { <-to.checking }()
		if to.checks.Load() != passed { // another call has done it
			result <- nil
			return
		}
		result <- r.examine(context.WithoutCancel(ctx), to)
	}()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
}

// examine asks a server who it is, and opens its link to calls if it is one that they are meant for.
// It ends when the server answers or the connection is given up.
func (r *Router) examine(ctx context.Context, to *route) error {
	a, err := ask(ctx, to)
	if err != nil {
		return err
	}
	wanted := r.post.goal.Load()
	if wanted.cluster == "" {
		id, err := r.choose(ctx, a)
		if err != nil {
			return ToStatus(err).Err()
		}
		wanted = r.post.adopt(id)
	}
	if wanted.cluster != "" && a.Cluster != wanted.cluster {
		return ToStatus(refusalOf(a, wanted.cluster)).Err()
	}
	a.link.checkedFor.Store(wanted)
	to.checks.Add(1)
	return nil
}

func refusalOf(a answer, cluster string) error {
	if a.Member && a.Cluster == "" { // which may be on its way in
		return fmt.Errorf("%w: %s %v", ErrUnavailable, a.address, a.Standing)
	}
	return NotOfCluster(a.address, cluster, a.Standing)
}

// choose returns the cluster that the addresses stand for, or "" if the server that has given
// an answer may be used without one.
func (r *Router) choose(ctx context.Context, first answer) (string, error) {
	listed := slices.Contains(r.addresses, first.address)
	if !listed && first.alone {
		return "", Strangerf("%s is a stranger: it %v, though it was named as a leader", first.address, first.Standing)
	}
	if len(r.addresses) == 1 {
		return first.Cluster, nil
	}
	s := survey{addresses: r.addresses}
	if listed {
		s.answers = append(s.answers, first)
	}
	if id := s.certain(); id != "" {
		return id, nil
	}
	r.askOthers(ctx, &s, first.address)
	if id := s.certain(); id != "" {
		return id, nil
	}
	return s.likeliest(first)
}

// askOthers adds the answers of all addresses but one, until the result is certain.
func (r *Router) askOthers(ctx context.Context, s *survey, except string) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	others := slices.DeleteFunc(slices.Clone(r.listed), func(to *route) bool { return to.address == except })
	answers := make(chan *answer, len(others))
	for _, to := range others {
		go func() {
			if a, err := ask(ctx, to); err == nil {
				answers <- &a
			} else {
				answers <- nil
			}
		}()
	}
	for range others {
		if a := <-answers; a != nil {
			s.answers = append(s.answers, *a)
		}
		if s.certain() != "" {
			return
		}
	}
}

// survey finds out which cluster a list of addresses stands for, when any may be a stranger's.
type survey struct {
	addresses []string
	answers   []answer
}

// support is what speaks for a cluster.
type support struct {
	cluster string
	// answered counts the addresses that have answered as its members, and claimed those that
	// it has among its members.
	answered, claimed int
}

func (s *survey) supportOf(a answer) support {
	found := support{cluster: a.Cluster}
	for _, other := range s.answers {
		if other.Cluster == a.Cluster {
			found.answered++
		}
	}
	for _, address := range s.addresses {
		if slices.Contains(a.peers, address) {
			found.claimed++
		}
	}
	return found
}

// certain returns a cluster that most addresses answer for, or that works and has them all as members.
func (s *survey) certain() string {
	for _, a := range s.answers {
		found := s.supportOf(a)
		if a.Cluster != "" && (2*found.answered > len(s.addresses) || a.settled && found.claimed == len(s.addresses)) {
			return a.Cluster
		}
	}
	return ""
}

// likeliest is choose, once no more answers will come and none has made the result certain.
func (s *survey) likeliest(first answer) (string, error) {
	var clusters []support
	for _, a := range s.answers {
		if a.Cluster != "" && (!a.sought || s.unrivalled(a.Cluster)) {
			clusters = append(clusters, s.supportOf(a))
		}
	}
	if len(clusters) == 0 {
		return "", s.allowWithoutCluster(first)
	}
	stronger := func(a, b support) int {
		return cmp.Or(cmp.Compare(a.answered, b.answered), cmp.Compare(a.claimed, b.claimed))
	}
	best := slices.MaxFunc(clusters, stronger)
	for _, rival := range clusters {
		if rival.cluster != best.cluster && stronger(rival, best) == 0 {
			return "", Strangerf("the addresses are of different clusters (%s); leave out the strangers, or give the cluster's ID", s.owners())
		}
	}
	return best.cluster, nil
}

// unrivalled reports whether every address has a member of a cluster, or one that waits to be added.
// Whatever other cluster has looked for its members there has none left at them, as after a restore from a backup.
func (s *survey) unrivalled(cluster string) bool {
	isRival := func(a answer) bool { return !a.Member || a.Cluster != "" && a.Cluster != cluster }
	return len(s.answers) == len(s.addresses) && !slices.ContainsFunc(s.answers, isRival)
}

func (s *survey) owners() string {
	var parts []string
	for _, a := range s.answers {
		if a.Cluster != "" {
			parts = append(parts, a.address+" is of "+a.Cluster)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, ", ")
}

// allowWithoutCluster lets a list stand for servers that stand alone, if half of it is such and
// nothing hints at a cluster. Otherwise the silent addresses are taken for members that are down.
func (s *survey) allowWithoutCluster(first answer) error {
	hint := slices.ContainsFunc(s.answers, func(a answer) bool { return a.Member || a.sought })
	switch {
	case !hint && 2*len(s.answers) >= len(s.addresses):
		return nil
	case first.Member && first.Cluster == "":
		return refusalOf(first, "")
	case first.Member:
		return Strangerf("%s is a stranger to a cluster that has looked for a member there: it %v; if that is the one you mean, give its ID",
			first.address, first.Standing)
	}
	return NotOfCluster(first.address, "at "+strings.Join(s.addresses, ","), first.Standing)
}
