fn validate(req) {
    // ISO dates sort as text does.
    if req.fields.date < now().sub_string(0, 10) {
        return #{ date: "errors.past" };
    }
}
