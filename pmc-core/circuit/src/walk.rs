//! Walks over a circuit, none of which recurses.

use rustc_hash::FxHashMap;

use super::{Binary, Call, Circuit, Handle, Node, Number, Op, Sort, nodes};

impl Circuit {
    pub fn for_operands(&self, node: Node, mut visit: impl FnMut(Node)) {
        for &operand in self.operands(node, &mut [node; 3]) {
            visit(operand);
        }
    }

    /// The operands of a node. Only a call keeps them in a list, so any others are copied to
    /// `buffer`.
    #[inline]
    fn operands<'a>(&'a self, node: Node, buffer: &'a mut [Node; 3]) -> &'a [Node] {
        let count;
        (count, *buffer) = match self.op(node) {
            Op::Constant(_) | Op::Param(_) => return &[],
            Op::Unary(_, x) | Op::ToMass(x) | Op::ToNumber { mass: x, .. } | Op::Output(x, _) => {
                (1, [x; 3])
            }
            Op::Binary(_, a, b) => (2, [a, b, b]),
            Op::Select(a, b, c) | Op::BoundarySelect(a, b, c) => (3, [a, b, c]),
            Op::Call(index) => return &self.call_at(index).weights,
        };
        &buffer[..count]
    }

    /// Every node that the roots need, each after its operands and soon before its first user.
    pub fn cone(&self, roots: &[impl Handle]) -> Vec<Node> {
        self.walk(&nodes(roots), &|_| false, None)
    }

    /// The cone, without what lies behind the nodes where `stop` holds.
    pub fn cone_until(&self, roots: &[impl Handle], stop: impl Fn(Node) -> bool) -> Vec<Node> {
        self.walk(&nodes(roots), &stop, None)
    }

    /// Like `cone_until`, but with the deepest operand of each node first, so that few values are
    /// live at a time.
    pub fn schedule(&self, roots: &[Node], stop: &dyn Fn(Node) -> bool) -> Vec<Node> {
        let mut depths = FxHashMap::<Node, u32>::default();
        for node in self.walk(roots, stop, None) {
            let mut depth = 0;
            self.for_operands(node, |operand| {
                depth = depth.max(depths.get(&operand).map_or(0, |depth| depth + 1))
            });
            depths.insert(node, depth);
        }
        self.walk(roots, stop, Some(&depths))
    }

    /// Lists a cone in post-order. Operands are visited in their own order, or deepest first if
    /// `depths` is given.
    fn walk(
        &self,
        roots: &[Node],
        stop: &dyn Fn(Node) -> bool,
        depths: Option<&FxHashMap<Node, u32>>,
    ) -> Vec<Node> {
        let mut order = Vec::new();
        let mut seen = FxHashMap::<u32, u64>::default();
        // Bits in a map stay in the cache for a large cone, and cost little for a small one.
        let mut is_new = |node: Node| {
            let word = seen.entry(node.0 / 64).or_default();
            let bit = 1 << (node.0 % 64);
            std::mem::replace(word, *word | bit) & bit == 0
        };
        let mut pending: Vec<(Node, bool)> =
            roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((node, operands_done)) = pending.pop() {
            if operands_done {
                order.push(node);
            } else if is_new(node) {
                pending.push((node, true));
                if !stop(node) {
                    let first = pending.len();
                    self.for_operands(node, |operand| pending.push((operand, false)));
                    pending[first..].reverse();
                    if let Some(depths) = depths {
                        pending[first..].sort_by_key(|operand| depths[&operand.0]);
                    }
                }
            }
        }
        order
    }

    /// The parameters that the roots depend on, in order.
    pub fn params_of(&self, roots: &[impl Handle]) -> Vec<usize> {
        let param =
            |node| if let Op::Param(index) = self.op(node) { Some(index as usize) } else { None };
        let mut params: Vec<usize> = self.cone(roots).into_iter().filter_map(param).collect();
        params.sort_unstable();
        params
    }

    /// How many operations a node takes at run time, beyond its operands. A loop whose length
    /// nothing bounds counts as one step.
    pub fn own_operations(&self, node: Node) -> u64 {
        match self.op(node) {
            Op::Constant(_) | Op::Param(_) | Op::ToNumber { .. } | Op::Output(..) => 0,
            Op::ToMass(x) => self.cancels(x).into(),
            Op::Call(index) => {
                let kernel = &self.call_at(index).kernel;
                kernel.cost().unwrap_or(kernel.step_cost())
            }
            _ => 1,
        }
    }

    /// The number of operations in the cone of the roots.
    pub fn operations(&self, roots: &[impl Handle]) -> u64 {
        self.cone(roots)
            .into_iter()
            .fold(0, |total, node| self.own_operations(node).saturating_add(total))
    }

    /// The measure by which alternative circuits are compared: the operations, with a division
    /// counted as four, plus the longest chain of them, since a processor overlaps only independent
    /// operations.
    pub fn cost(&self, roots: &[impl Handle]) -> u64 {
        let mut depths = vec![0_u64; self.size()];
        let mut work = 0;
        for node in self.cone(roots) {
            let divides = matches!(
                self.op(node),
                Op::Binary(Binary::Div | Binary::MassDiv | Binary::MassShare, ..)
            );
            let operations = if divides { 4 } else { self.own_operations(node) };
            let mut depth = 0;
            self.for_operands(node, |operand| depth = depth.max(depths[operand.index()]));
            depths[node.index()] = operations.saturating_add(depth);
            work = operations.saturating_add(work);
        }
        work.saturating_add(roots.iter().map(|root| depths[root.node().index()]).max().unwrap_or(0))
    }

    /// Builds the roots again, folding as it goes. `replace` sees each operation with its new
    /// operands, and may give a node to use instead.
    pub fn rebuild<T: Handle>(
        &mut self,
        roots: &[T],
        replace: &mut dyn FnMut(&mut Self, Op) -> Option<Node>,
    ) -> Vec<T> {
        let mut rebuilt: FxHashMap<Node, Node> = FxHashMap::default();
        for node in self.cone(roots) {
            let op = match self.op(node) {
                Op::Unary(op, x) => Op::Unary(op, rebuilt[&x]),
                Op::Binary(op, a, b) => Op::Binary(op, rebuilt[&a], rebuilt[&b]),
                Op::Select(test, a, b) => Op::Select(rebuilt[&test], rebuilt[&a], rebuilt[&b]),
                Op::BoundarySelect(test, a, b) => {
                    Op::BoundarySelect(rebuilt[&test], rebuilt[&a], rebuilt[&b])
                }
                Op::ToMass(x) => Op::ToMass(rebuilt[&x]),
                Op::ToNumber { mass, margin, is_probability, in_range } => {
                    Op::ToNumber { mass: rebuilt[&mass], margin, is_probability, in_range }
                }
                op => op,
            };
            let built = replace(self, op).unwrap_or_else(|| match op {
                Op::Unary(op, x) => self.unary(op, x),
                Op::Binary(op @ (Binary::Min | Binary::Max), a, b)
                    if self.sort(node) == Sort::Mass =>
                {
                    self.extreme_mass(op == Binary::Max, &[self.typed(a), self.typed(b)]).0
                }
                Op::Binary(op, a, b) => self.binary(op, a, b),
                Op::Select(test, a, b) => self.choose(Op::Select, test, a, b),
                Op::BoundarySelect(test, a, b) => self.choose(Op::BoundarySelect, test, a, b),
                Op::ToMass(x) => self.mass(self.typed(x)).0,
                Op::ToNumber { mass, margin, is_probability, in_range } => {
                    self.number_in_range(
                        self.typed(mass),
                        margin.get().into(),
                        is_probability,
                        in_range,
                    )
                    .0
                }
                Op::Output(call, index) => {
                    let Call { kernel, weights } = self.call_of(call).clone();
                    let weights: Vec<_> = weights.iter().map(|weight| rebuilt[weight]).collect();
                    self.call(Call { kernel, weights }, [index as usize])[0].0
                }
                Op::Constant(_) | Op::Param(_) | Op::Call(_) => node,
            });
            rebuilt.insert(node, built);
        }
        roots.iter().map(|root| self.typed(rebuilt[&root.node()])).collect()
    }

    /// The numbers, with each parameter replaced by its entry of `params`.
    pub fn bind(&mut self, numbers: &[Number], params: &[Number]) -> Vec<Number> {
        self.rebuild(numbers, &mut |_, op| {
            if let Op::Param(index) = op { Some(params[index as usize].0) } else { None }
        })
    }
}
