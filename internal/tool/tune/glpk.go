package tune

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/colomdb/colom/internal/cost/planner"
)

// GLPK returns a solver that runs the program glpsol.
func GLPK() (Solver, error) {
	path, err := exec.LookPath("glpsol")
	if err != nil {
		return nil, errors.New("glpsol is not on the PATH; install GLPK (apt install glpk-utils, dnf install glpk-utils or brew install glpk), " +
			"or use the built-in solver, which finds the same optimum")
	}
	return func(ctx context.Context, p *planner.Program) ([]planner.Choice, error) {
		text, err := runGLPSOL(ctx, path, p.LP())
		if err != nil {
			return nil, err
		}
		values, err := parseSolution(text)
		if err != nil {
			return nil, err
		}
		solution, err := p.Decode(values)
		if err != nil {
			return nil, fmt.Errorf("glpsol's solution is wrong: %w", err)
		}
		return p.Plan(solution), nil
	}, nil
}

func runGLPSOL(ctx context.Context, path, program string) (solution string, err error) {
	dir, err := os.MkdirTemp("", "colom-glpk-")
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	in, out := filepath.Join(dir, "plan.lp"), filepath.Join(dir, "plan.sol")
	if err := os.WriteFile(in, []byte(program), 0o600); err != nil {
		return "", err
	}
	if log, err := exec.CommandContext(ctx, path, "--lp", in, "--write", out).CombinedOutput(); ctx.Err() != nil {
		return "", ctx.Err()
	} else if err != nil {
		return "", fmt.Errorf("%s failed: %w: %s", path, err, log[max(len(log)-300, 0):])
	}
	text, err := os.ReadFile(out)
	return string(text), err
}

// parseSolution reads GLPK's plain format: "s mip ROWS COLUMNS STATUS COST", and
// "j COLUMN VALUE" for each column in order.
func parseSolution(text string) (values []bool, err error) {
	optimal := false
	for line := range strings.Lines(text) {
		switch fields := strings.Fields(line); {
		case len(fields) == 6 && fields[0] == "s":
			optimal = fields[1] == "mip" && fields[4] == "o"
		case len(fields) == 3 && fields[0] == "j":
			values = append(values, fields[2] == "1")
		}
	}
	if !optimal {
		return nil, errors.New("glpsol reported no optimal solution")
	}
	return values, nil
}
