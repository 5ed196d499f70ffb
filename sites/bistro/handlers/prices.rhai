fn list(req) {
    let dishes = records("dishes", #{ sort: "course,price" });
    csv([[t("dishes.dish"), t("dishes.price")]] + dishes.map(|dish| [dish.name, dish.price]))
}
